"use strict";
// Reading the packed data, and making elements. Text only ever enters the page as text.

const KINDS = { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array, u4: Uint32Array };

/** A packed array as a function of the place. An array that repeats holds one period. */
function unpack(packed) {
  if (!packed) return null;
  const text = atob(packed.bytes);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const numbers = new KINDS[packed.kind](bytes.buffer);
  const labels = packed.labels;
  return labels ? (i) => labels[numbers[i % numbers.length]] : (i) => numbers[i % numbers.length];
}

/** The places that belong to a name, or all of them if they belong to none. */
function placesOf(starts, name, length) {
  const [from, to] = starts ? [starts(name), starts(name + 1)] : [0, length];
  return Array.from({ length: to - from }, (_, i) => from + i);
}

function figure(value, decimals = null, digits = 5) {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "" : value > 0 ? "∞" : "−∞";
  const size = Math.abs(value);
  if (decimals === null) {
    if (size && (size < 1e-4 || size >= 1e15)) return value.toExponential(2).replaceAll("-", "−");
    decimals = size ? Math.max(digits - 1 - Math.floor(Math.log10(size) + 1e-7), 0) : 0;
  }
  const [whole, part] = size.toFixed(decimals).split(".");
  const text = whole.replace(/\B(?=(\d{3})+$)/g, ",") + (part ? "." + part : "");
  return (value < 0 && /[1-9]/.test(text) ? "−" : "") + text;
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

"""Tables written out as text in a test."""

import io

import numpy as np

from obligor.files.options import ReadOptions
from obligor.files.quotes import load_quotes


def stream(text, encoding="utf-8"):
    return io.BytesIO(text.encode(encoding))


def load(text, loader=load_quotes, **options):
    return loader(stream(text), ReadOptions(**options))


def in_bp(quotes):
    """CDS quotes as {name: {tenor: bp}}, without the missing ones."""
    return {
        str(name): {
            str(tenor): round(1e4 * float(spread), 8)
            for tenor, spread in zip(quotes.tenors, spreads, strict=True)
            if not np.isnan(spread)
        }
        for name, spreads in zip(quotes.name, quotes.spreads, strict=True)
    }


def said(reading, words):
    return any(words in sentence for sentence in reading.assumptions)

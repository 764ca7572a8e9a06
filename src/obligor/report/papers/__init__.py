"""The figures and tables of the source papers, recomputed through the public interface."""

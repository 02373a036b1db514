//! Arguments and results of F-smooth programs as JSON, NumPy and CSV files.

"""Read batches of input data from CSV, TSV, spreadsheet and Parquet files, and from DataFrames."""

from rsstats.files._batches import Batches, DataWarning
from rsstats.files._read import read_batches

__all__ = ["Batches", "DataWarning", "read_batches"]

"""The one reader of users' tables: text, workbooks and Parquet as people save them, and frames."""

from .opening import open_table
from .table import Table

__all__ = ["Table", "open_table"]

"""The files of statistics programs: SPSS, Stata, SAS, R and Parquet."""

"""What every family uses: lanes, compiling and its cache, draws and tallies."""

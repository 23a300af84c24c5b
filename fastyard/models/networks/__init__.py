"""The tables of `[network]`: stations, links, flows and listed plans. Knows no solver."""

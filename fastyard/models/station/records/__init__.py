"""`[records]`: a yard's own wagon records, which the model replays and is compared with."""

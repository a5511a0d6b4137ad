"""Predicting unseen values, ahead or inside gaps: candidate models, their combination, and backtests."""

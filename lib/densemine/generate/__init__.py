"""Synthetic inputs. Each module here that defines `KIND` is one kind of `generate`, by that name."""

"""The loop that every planner shares: fly, judge, learn the offset, correct."""

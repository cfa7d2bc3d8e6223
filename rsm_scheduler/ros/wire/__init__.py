"""Reads and writes messages' bytes directly, which is several times faster than through rclpy.

The format is little-endian CDR: four bytes of preamble, then the fields in their order, each number
aligned to its own size. A text or a sequence starts with its length, and a text ends in a zero.
"""

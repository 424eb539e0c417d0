"""Feeding a graph from a stream, so that each message counts exactly once.

A source reads pages of messages, `messages.py` decodes them with the help of `fields.py`,
`merging.py` joins them into batches, and `consumer.py` sends each batch with the offsets that it
moves.
"""

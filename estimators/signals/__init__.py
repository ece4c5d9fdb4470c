"""What is learnt from the measurements alone, without any recursion."""

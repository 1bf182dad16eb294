"""Turns arithmetic into machine code with the same bits. It knows no physics."""

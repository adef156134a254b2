"""The scenario as typed, frozen, validated objects, and the rules that need no clock. No I/O."""

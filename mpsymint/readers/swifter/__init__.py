"""The files of Swifter (Kaufmann and Levison), and of its forerunner SWIFT (Levison and Duncan 1994)."""

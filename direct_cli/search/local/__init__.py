"""DIRECT with derivative-free line searches (Liuzzi, Lucidi and Piccialli)."""

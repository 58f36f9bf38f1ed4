"""The benchmark libraries' files, and coop's own JSON and npz."""

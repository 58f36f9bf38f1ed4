"""From OR-Library's files and from planners' tables to generalized assignment."""

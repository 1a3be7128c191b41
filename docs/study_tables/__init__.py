"""The tables of the studies' pages: a module for each study.

`<!-- table: study NAME PART -->` calls the function `PART` of the module `NAME` with the stored `Result`.
"""

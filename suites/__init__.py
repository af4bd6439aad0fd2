"""The benchmark suites: their tasks, how a policy is scored, and the reference learners.

Importing this package loads nothing, since `import ratiogym` reads the catalogue.
"""

"""Checks a certificate in whole numbers. It knows the instance, and nothing of the search.

Read: format, verdict, problem, duals, replay, pricing, labeling. The manual argues each rule.
"""

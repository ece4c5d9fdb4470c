"""The papers' examples. Each module's `examples` runs them, and yields text, tables and plots."""

PAPERS = {
    "huang": "Huang, Yang and Zhou (2010): eight methods on a three-storey frame",
    "hsieh": "Hsieh, Liaw and Lin (2013): two-stage filters on a six-storey frame",
    "liu": "Liu, Su and Lei (2017): the probability of damage in a ten-storey frame",
    "sen": "Sen and Bhattacharya (2016): the constrained dual EKF",
}

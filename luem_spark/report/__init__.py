"""Showing results: on the terminal, in a notebook, and as one HTML file.

Apart from `drawing`, everything here works from what a result stores, so a stored result looks like a fresh one.

Words and tables:
    summary, diffs, backtests        what each command prints, and what a notebook shows
    sentences, result_tables         the sentences and the tables that those and the report are made of
    tables, formatting, measures     laying out a table, spelling a number, and finding a record's main figures

The HTML report:
    page, assets                     the whole file; its style sheet and its script
    first_screen                     who was chosen, and what they achieve
    roster_table, people_lists       the seeds with their reasons; the people under each

Pictures:
    figures, campaigns, comparisons  the panels of a result, of a campaign, and of a comparison
    backtest_figures                 the panels of a backtest
    panels                           the style that all panels share, and putting them on a figure
    drawing                          sampling the groups to draw, while the graph is still at hand
"""

"""The files that upstream systems send, as events. `formats` tells which reader a file needs.

Imports run one way: `formats`; `workbooks`; `kinds`; `archives`; the readers (`bank`, `reference`, `tables`,
`json_events`); `context`; `cells` and `renaming`; `options`; `text` and `sources`.
"""

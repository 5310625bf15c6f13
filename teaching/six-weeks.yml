# A short course of six weeks.
# Copy this file to course.yml, beside run.py. Then fill in the name, the contact
# and the first date. docs/course.md explains every key.

name: MIMO detection with few bits
contact:

weeks:
  # Week 1
  - date: 2027-04-12  # a week without a date is 7 days after the one before
    chapters: 1, 2
    assignments: 1
    due: 7 days
    note: Afterwards you can write the likelihood of any converter, and compute
      its Fisher information. Read appendix A if you are unsure of your probability.

  # Week 2
  - chapters: 3
    assignments: 2
    due: 7 days
    note: Afterwards you can compute a posterior, choose the Bayes-optimal
      decision, and derive the LMMSE receiver.

  # Week 3
  - chapters: 4
    assignments: 3
    due: 7 days
    note: Afterwards you can pass messages on a factor graph, and say when the
      result is exact.

  # Week 4
  - chapters: 5, 6
    assignments: 4
    due: 7 days
    note: Afterwards you can derive and write the detector, and measure it with
      confidence intervals.

  # Week 5
  - chapters: 7, 8, 10
    assignments: 5
    due: 7 days
    note: Read chapter 10 as far as (10.8). Afterwards you can derive state
      evolution, and compute an algorithmic threshold.

  # Week 6
  - chapters: 10, 11, 12
    assignments: 6
    due: 7 days
    note: Afterwards you can locate the hard phase, and choose a detector and a
      resolution.

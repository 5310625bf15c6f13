# A whole term of fourteen weeks. For twelve, delete weeks 11 and 14.
# Copy this file to course.yml, beside run.py. Then fill in the name, the contact
# and the first date. docs/course.md explains every key.

name: MIMO detection with few bits
contact:

weeks:
  # Week 1
  - date: 2027-04-12  # a week without a date is 7 days after the one before
    chapters: 1, 2, A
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
  - chapters: 5
    note: Afterwards you can replace a sum over the interferers by two moments,
      and say when that fails.

  # Week 5
  - chapters: 6, B
    assignments: 4
    due: 7 days
    note: Afterwards you can write the detector, and measure it with confidence
      intervals.

  # Week 6
  - chapters: 7
    note: Afterwards you can reduce a large link to a scalar channel for each
      symbol.

  # Week 7
  - chapters: 8, 9
    note: Afterwards you can predict the BER, also for a detector that is told the
      wrong noise.

  # Week 8
  - chapters: 10
    assignments: 5
    due: 14 days
    note: Afterwards you can compute an algorithmic threshold, and locate the hard
      phase.

  # Week 9
  - chapters: 11, 12
    assignments: 6
    due: 14 days
    note: Afterwards you can choose a detector and a resolution for a given
      channel.

  # Week 10
  - chapters: 13
    assignments: 7
    due: 14 days
    note: Afterwards you can learn a channel from quantized pilots, and predict
      what its error costs.

  # Week 11
  - chapters: 14, 15
    note: Afterwards you can predict the BER from a channel's eigenvalues, and
      detect across tones.

  # Week 12
  - chapters: 16
    note: Afterwards you can compute the rate of a link with each receiver.

  # Week 13
  - chapters: 17
    assignments: 8
    due: 7 days
    note: Afterwards you can join a decoder to the detector, and read an EXIT
      chart.

  # Week 14
  - chapters: 18, 19
    note: Afterwards you can derive the potential, and measure what each part of a
      receiver is worth.

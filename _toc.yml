format: jb-book
root: chapters/index
parts:
  - caption: The problem
    chapters:
      - file: chapters/01-two-bits
      - file: chapters/02-quantizer
      - file: chapters/03-exact-inference
  - caption: The detector
    chapters:
      - file: chapters/04-factor-graphs
      - file: chapters/05-gaussian-approximation
      - file: chapters/06-building-the-detector
  - caption: The theory
    chapters:
      - file: chapters/07-large-systems
      - file: chapters/08-state-evolution
      - file: chapters/09-calibration
      - file: chapters/10-how-many-bits
  - caption: In practice
    chapters:
      - file: chapters/11-gamp-and-ep
      - file: chapters/12-your-channel
  - caption: A real receiver
    chapters:
      - file: chapters/13-channel-estimation
      - file: chapters/14-vamp
      - file: chapters/15-ofdm
  - caption: Rates, codes and limits
    chapters:
      - file: chapters/16-rates
      - file: chapters/17-coded-links
      - file: chapters/18-free-energy
  - caption: All together
    chapters:
      - file: chapters/19-whole-receiver
  - caption: Appendices
    chapters:
      - file: chapters/notation
      - file: chapters/glossary
      - file: chapters/formulas
      - file: chapters/probability
      - file: chapters/numerics
      - file: chapters/paper-guide
      - file: chapters/reference
      - file: chapters/handouts
      - file: chapters/teaching
      - file: chapters/bibliography

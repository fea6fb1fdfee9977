"""The planner's thresholds, and what each one trades. Those that differ between levels are in levels.py."""

# Work is counted in cells looked at and never in seconds, so that an input always gets the same plan.

# The least work for any input. More finds better predictors for small tables, and makes them slower to compress.
LEAST_WORK = 12_000_000
# That of `gcomp train`, whose plan serves many files.
TRAINING_WORK = 500_000_000
# What a column takes before any estimate. It is deducted, so that very wide tables stay quick.
COLUMN_WORK = 20_000
# A sample is thinned until the work would cover this many passes over it. Thinner is quicker, and misses
# predictors with many values.
PASSES_OVER_A_SAMPLE = 16
# But never to fewer cells of a column than this, on which estimates are mostly noise.
FEWEST_CELLS = 2048
# It is thinned in runs of so many cells. Longer runs show more of how neighbours relate, and less of the table.
RUN_CELLS = 256
# With work for fewer passes over a column than this, only its plain form is tried with contexts, and later
# contexts come from the first shortlist.
AMPLE_PASSES = 40

# Distinct values. Fewer are a dictionary, whatever they look like: that is as small, and quicker to plan.
FEWEST_FOR_A_NUMBER = 13
# A dictionary of more numbers than this is stored as numbers, which gives pcodec a chance at it.
MANY_NUMBERS = 256
# The share of a column's distinct cells that may be exceptions to its spelling. More makes numbers of more
# columns, and leaves more of their cells as unmodelled text.
MOST_MISFITS = 0.3
# Cells that are looked at to guess a spelling. Each costs some regular expressions.
SPELLING_EXAMPLES = 24
# Where each value occurs this often, a column of numbers is rated as a dictionary and not as plain numbers.
REPEATS_OF_A_DICTIONARY = 20
# Where each occurs this often, ranks are tried. With fewer repeats the sorted dictionary outweighs their gain.
REPEATS_FOR_RANKS = 6
# Where each residual occurs this often, pcodec is not rated: histograms always win.
REPEATS_BEYOND_PCODEC = 100

# What a byte of a dictionary costs, in bits: of text, of numbers that will be stored as such, and of sorted ones.
TEXT_BITS, NUMBER_TEXT_BITS, RANKED_TEXT_BITS = 4.0, 1.2, 2.0
# What listing a residual costs, in bits: if residuals are few, and at least if they are many.
FEW_LISTED_BITS, LEAST_LISTED_BITS = 8, 4

# Bits a cell that a predictor must save in any table. Less gives slightly smaller archives, and longer chains
# of columns for a reader to decode.
LEAST_GAIN = 0.01
# A column that already takes fewer bits a cell than this gets no further context.
NEGLIGIBLE_BITS = 0.05
# Guessing is left open to the coder if it is rated within so many bits a cell of not guessing. More costs the
# encoder trials.
GUESSING_MARGIN = 0.016
# From so many rows on, a predictor must also pay the level's price for each column that it makes a reader decode.
# Smaller tables are quick to decode whole.
FEWEST_PRICED_ROWS = 100_000
# There, guessing must be rated as saving so many bits a cell, since it takes a reader twice as long.
PRICED_GUESSING_MARGIN = -0.03
# So many of the columns that lengthen most chains are also tried without predictors. Each trial takes a search.
ROOT_TRIALS = 6
# A context of the column's own earlier cells makes each row wait for the last, and is priced as so many columns.
NEIGHBOUR_COLUMNS = 2
# Pricing takes time as the square of the columns, so wider tables go without.
MOST_PRICED_COLUMNS = 300

# A column with more distinct values than this share of its cells is no context, since it hardly repeats.
MOST_DISTINCT_IN_A_CONTEXT = 0.8
# Contexts are first rated on few cells, at least so many and on average about so many. More is surer, and leaves
# work for fewer candidates.
FEWEST_SCREENING_CELLS, USUAL_SCREENING_CELLS = 256, 1024
# At most so many in a long table. More finds predictors with very many values, which are slow to decode anyway.
MOST_PRICED_SCREENING_CELLS = 8192
# The nearest columns that are always screened, however little work there is.
FEWEST_CANDIDATES = 8
# How many then get a look at every cell; and how many if there is work for under so many passes.
SHORTLIST, SHORTER_LIST, PASSES_FOR_A_SHORTLIST = 6, 3, 12
# Columns that other pieces have, which are offered as predictors. Lining each one up takes a pass over the sample.
MOST_OUTSIDERS = 16
# Columns with fewer cells than this get no predictors, which could not pay for their own description.
FEWEST_PREDICTED_CELLS = 24

# Sums of columns are sought on so many cells, among so many columns. The time grows with the square of the second.
FORMULA_CELLS, MOST_FORMULA_COLUMNS = 256, 64
# Among up to so many columns every first term is followed up, and else only the best two.
FEW_FORMULA_COLUMNS = 24
# Bits a cell that each term must save, since it makes a reader decode another column.
TERM_BITS = 0.5
# Differences within groups are sought on so many cells and among so many columns, and must save so many bits a
# cell over plain differences. More of the first two finds larger groups and farther columns, more slowly.
GROUPING_CELLS, MOST_GROUPINGS, GROUPING_BITS = 4096, 24, 0.4

# A text column may copy another if its dictionary takes so many bits a cell, and if at least this share of so many
# cells are the same in both. Lower limits find more, and make readers decode the other column for less.
COPYING_BITS, COPIED_SHARE, COPYING_CELLS = 0.5, 0.2, 1024

# Other layouts and pools are tried on at most so many bytes, since each trial codes them.
TRIAL_BYTES = 512 << 10
# An alternative must be this much of the size, or less, since its columns are slower to read apart.
ALTERNATIVE_SHARE = 0.97
# A pool that is estimated at this share or less is taken unchecked. Lower is surer, and compresses the sample twice.
CLEAR_WIN_SHARE = 0.8
# Pools are tried where dictionaries are at least this share of the size. Lower costs numeric tables a trial.
TEXT_SHARE_FOR_A_POOL = 0.25
# A column joins the pool if more than so many of its cells are distinct. The second is tried on short tables,
# where no column has cells enough to pay for a model of its own.
DISTINCT_IN_A_POOL, DISTINCT_IN_A_SHORT_POOL, SHORT_TABLE_ROWS = 0.2, 0.0, 2000

# Wider tables are stored as whole rows. Each column costs about a millisecond to plan and code.
MOST_TYPED_COLUMNS = 5000
# A block has at least so many rows, so that wide tables do not repeat their histograms too often.
FEWEST_BLOCK_ROWS = 40_000
# Where dictionaries are at least this share of the size, blocks are as large as they may be: text gains much
# from more text, and queries on it are slow anyway.
TEXT_SHARE_FOR_LARGE_BLOCKS = 0.3
# An input of up to so many blocks' worth is one block, since it is quick to decode whole.
BLOCKS_KEPT_WHOLE = 2
# The largest block of typed columns. The format allows 16 MiB, which takes more memory on each thread.
LARGEST_BLOCK_BYTES = 12 << 20

# Columns and whole rows are first compared by estimates, as the first's size over the second's. Between these two
# both are coded. Nearer limits save time, and risk keeping the larger.
SURELY_COLUMNS, SURELY_WHOLE = 0.72, 1.35
# Texts of so many bytes, beyond what the mixer takes, are as slow to code as whole rows. In an input that may be no
# table, they are left uncoded if they look like losing.
COSTLY_TEXT_BYTES = 512 << 10
# So many bytes of a block take as long to code as one takes in the mixer. Fewer make tables quicker, and larger.
BYTES_FOR_A_MIXED_BYTE = 12
# The mixer is so many times as fast on an alignment, whose few letters keep its counters in the cache.
ALIGNED_MIXER_SPEED = 1.4
# The first estimate is from so many glances of so many bytes. Below this ratio it needs no closer one.
GLANCES, GLANCE_BYTES, SURELY_COLUMNS_AT_A_GLANCE = 4, 128 << 10, 0.45
# What the mixer leaves of whole rows, where it may take them; and of an alignment's. It gains less on columns.
MIXED_SHARE, ALIGNED_MIXED_SHARE = 0.9, 0.6
# Columns can be read apart, so they are kept even if they are this much larger than whole rows.
COLUMNS_ALLOWANCE = 1.005
# An input repeats itself if so many of so many stretches of so many bytes also stand earlier in it. Each takes a
# search, and shorter ones are found in ordinary tables too, which then cost a needless trial.
REPEATED_PROBES, PROBES, PROBE_BYTES = 1, 4, 2048
# How far back each is sought. No block could use a repeat from much farther.
PROBE_REACH = 12 << 20

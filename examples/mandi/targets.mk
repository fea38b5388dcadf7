# The Mandi example's targets. The top Makefile includes this file, and gives BIN and `setup`.
DEMO ?= build/demo
MANDI ?= build/mandi
MANDI_LANGUAGES := hi ta
MANDI_MODELS := $(foreach language,$(MANDI_LANGUAGES),$(language)=$(MANDI)/$(language)/model)
MANDI_NOISE ?= $(wildcard $(CORPORA)/noise/test)
MANDI_KEPT_NOISE ?= $(wildcard $(CORPORA)/noise/train)
LEARNING := $(MANDI)/learning
RING = $(BIN)/python -m examples.mandi.synthetic.calls --tables $(LEARNING)/tables
CORPUS_SOURCES := $(wildcard examples/mandi/tables/*.tsv) \
	$(addprefix examples/mandi/,espeak.py script.py $(addprefix synthetic/,corpus.py nonsense.py voices.py))

.PHONY: demo mandi-models mandi-calls mandi-learning

demo: setup  ## Synthesise Hindi crop names, train, export, and recognise unseen voices
	$(BIN)/python -m examples.mandi.synthetic.corpus hi --crops-only --quiet-line --lines 28 -o $(DEMO)/corpus
	$(BIN)/phonecat train $(DEMO)/corpus/train.tsv -o $(DEMO)/run --quick $(TRAIN_ARGS)
	$(BIN)/phonecat export $(DEMO)/run -o $(DEMO)/model --phrases $(DEMO)/corpus/phrases.txt
	$(BIN)/phonecat transcribe $(DEMO)/corpus/test/*-0.wav -m $(DEMO)/model
	$(BIN)/phonecat eval $(DEMO)/corpus/test.tsv -m $(DEMO)/model
	@echo "These voices are synthetic. For real callers, record people: see docs/tutorial.md."

$(MANDI)/%/corpus/train.tsv: $(CORPUS_SOURCES)
	$(BIN)/python -m examples.mandi.synthetic.corpus $* --lines 20 --nonsense -o $(@D)

# Training keeps its finished stages, so it is quick to ask for again.
mandi-models: setup  ## Train the Mandi line's models on synthetic voices
	@$(MAKE) -s -j2 $(MANDI_LANGUAGES:%=$(MANDI)/%/corpus/train.tsv)
	for folder in $(MANDI_LANGUAGES:%=$(MANDI)/%); do \
		$(BIN)/phonecat train $$folder/corpus/train.tsv -o $$folder/run $(TRAIN_ARGS) && \
		$(BIN)/phonecat export $$folder/run -o $$folder/model || exit; done

mandi-calls: mandi-models  ## Ring the Mandi line with simulated callers, and score its answers
	$(BIN)/python -m examples.mandi.synthetic.calls $(MANDI_MODELS) -o $(MANDI)/calls --strict $(MANDI_NOISE:%=--noise %)

# The first 16 crops and 10 districts. The calls that are kept share no voice or noise with those that are scored.
mandi-learning: setup  ## Start a Hindi line from `any`, train it on its own simulated calls, and score it before and after
	rm -rf $(LEARNING)/kept && mkdir -p $(LEARNING)/tables
	cp examples/mandi/tables/*.tsv $(LEARNING)/tables
	head -n 17 examples/mandi/tables/crops.tsv > $(LEARNING)/tables/crops.tsv
	head -n 11 examples/mandi/tables/districts.tsv > $(LEARNING)/tables/districts.tsv
	$(BIN)/python -m examples.mandi.script grammar hi --tables $(LEARNING)/tables > $(LEARNING)/line.jsgf
	$(RING) hi=any --calls 80 --voices train $(MANDI_KEPT_NOISE:%=--noise %) --keep $(LEARNING)/kept \
		-o $(LEARNING)/first-calls
	$(BIN)/phonecat train --untranscribed $(LEARNING)/kept/hi --grammar $(LEARNING)/line.jsgf --language hi \
		-o $(LEARNING)/run $(TRAIN_ARGS)
	$(BIN)/phonecat export $(LEARNING)/run -o $(LEARNING)/model
	@echo "Before, in synthetic voices:"
	$(RING) hi=any $(MANDI_NOISE:%=--noise %) -o $(LEARNING)/before
	@echo "After, with the same callers:"
	$(RING) hi=$(LEARNING)/model $(MANDI_NOISE:%=--noise %) -o $(LEARNING)/after

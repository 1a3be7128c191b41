PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
SYSTEM := $(shell uname -s)
TORCH_BUILD ?= cpu
TORCH_VERSION := $(shell sed -n 's/^torch==//p' constraints.txt)
TORCH_CPU := torch==$(TORCH_VERSION)+cpu
ifeq ($(filter cpu cuda,$(TORCH_BUILD)),)
$(error TORCH_BUILD is "$(TORCH_BUILD)": choose cpu or cuda)
endif
# Small matrices run fastest on one thread, and the tests run in parallel processes.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: head docs install demo test test-cluster lint speed subjects
.PHONY: torch site results

install: .venv/installed

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | torch
	$(PIP) --editable ".[dev]"
	touch $@ .venv/installed-train .venv/installed-site

.venv/installed-train: pyproject.toml constraints.txt | torch
	$(PIP) --editable ".[train]"
	touch $@

.venv/installed-site: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable ".[site]"
	touch $@

# On Linux, plain `torch` brings several GB of CUDA. So the CPU build goes in first, unless the pinned version is there:
# from TORCH_INDEX if that is given, or else from pip's own sources, or else through uv, which knows PyTorch's index.
torch: | $(BIN)/python
ifeq ($(SYSTEM) $(TORCH_BUILD) $(wildcard .venv/lib/*/site-packages/torch-$(TORCH_VERSION)*.dist-info),Linux cpu )
ifdef TORCH_INDEX
	$(PIP) --no-deps --index-url "$(TORCH_INDEX)" $(TORCH_CPU)
else
	@echo "Installing $(TORCH_CPU)"
	@$(PIP) --no-deps $(TORCH_CPU) 2>/dev/null \
		|| { $(PIP) uv && $(BIN)/uv pip install --python $(BIN)/python --no-deps --torch-backend cpu $(TORCH_CPU); } \
		|| { echo "Found no $(TORCH_CPU). Set TORCH_INDEX to an index that has it, or TORCH_BUILD=cuda." >&2; exit 2; }
endif
endif

demo: .venv/installed-train
	$(BIN)/coadapt demo

site: .venv/installed-site
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: lint
	$(ONE_THREAD) $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-cluster: install
	$(ONE_THREAD) $(BIN)/pytest -m cluster

# These libraries need older packages than constraints.txt pins, so they get a venv that lies over .venv.
LIBRARIES ?= .venv/libraries
SITE_PACKAGES := -c "import sysconfig; print(sysconfig.get_path('purelib'))"

$(LIBRARIES)/installed: tests/libraries/requirements.txt | .venv/installed
	$(BIN)/python -m venv --without-pip $(LIBRARIES)
	echo "import site; site.addsitedir('$$($(BIN)/python $(SITE_PACKAGES))')" \
		> "$$($(LIBRARIES)/bin/python $(SITE_PACKAGES))/base.pth"
	$(LIBRARIES)/bin/python -m pip install --quiet --no-compile --requirement $< torch==$(TORCH_VERSION)
	touch $@

.PHONY: test-libraries
test-libraries: $(LIBRARIES)/installed
	$(ONE_THREAD) $(LIBRARIES)/bin/python -m pytest -m libraries tests/libraries

speed: install
	$(ONE_THREAD) $(BIN)/python -m tests.speed --store
	$(ONE_THREAD) $(BIN)/python docs/tables.py

EEGMMIDB := EEG Motor Movement/Imagery Dataset, Schalk et al. 2004, PhysioNet, ODC-By 1.0
MUSE := Visual oddball recordings, Barachant and the muse-lsl authors, BSD-3-Clause
GOLUB := Golub et al. 2018, Learning by neural reassociation, BSD-3-Clause
EXO := SSVEP exoskeleton recordings, Kalunga, Chevallier et al. 2016, CC0
CALIBRATE := $(ONE_THREAD) $(BIN)/coadapt calibrate --overwrite --no-figure
BUILTIN := coadapt/paradigms

# Refits the built-in subjects that come from recordings.
subjects: install
	@test -d "$(COADAPT_DATA)" || { echo "Set COADAPT_DATA to the folder of recordings." >&2; exit 2; }
	for n in 001 002; do \
		$(CALIBRATE) $(foreach run,04 08 12,"$(COADAPT_DATA)/eegmmidb/S$${n}R$(run).edf") \
			--paradigm motor_imagery --events T1=left,T2=right --credit "$(EEGMMIDB)" \
			--out $(BUILTIN)/motor_imagery/subjects/eegmmidb_s$$n.npz || exit; \
		$(CALIBRATE) $(foreach run,04 06 08 10 12 14,"$(COADAPT_DATA)/eegmmidb/S$${n}R$(run).edf") \
			--events R04+R08+R12:T1=left,R04+R08+R12:T2=right,R06+R10+R14:T1=fists,R06+R10+R14:T2=feet \
			--credit "$(EEGMMIDB)" --out $(BUILTIN)/motor_imagery/subjects/eegmmidb_s$${n}_four.npz || exit; \
	done
	$(CALIBRATE) "$(COADAPT_DATA)"/eegmmidb/S002R04.edf "$(COADAPT_DATA)"/eegmmidb/S002R08.edf \
		"$(COADAPT_DATA)"/eegmmidb/S002R12.edf --paradigm eeg_imagery --events T1=left,T2=right \
		--credit "$(EEGMMIDB)" --out $(BUILTIN)/eeg_imagery/subjects/eegmmidb_s002.npz
	$(CALIBRATE) "$(COADAPT_DATA)"/p300_muse/*.csv --paradigm p300 --events 1=nontarget,2=target \
		--credit "$(MUSE)" --out $(BUILTIN)/p300/subjects/p300_muse.npz
	$(CALIBRATE) "$(COADAPT_DATA)/spikes/golub2018.mat" --paradigm spikes \
		--credit "$(GOLUB)" --out $(BUILTIN)/spikes/subjects/golub2018.npz
	for n in 01 02 03 04 08 09; do \
		$(CALIBRATE) "$(COADAPT_DATA)"/ssvep_exo/subject$${n}_run?_raw.fif --paradigm ssvep \
			--events 1=rest,2=13,3=21,4=17 --window 2,5 --credit "$(EXO)" \
			--out $(BUILTIN)/ssvep/subjects/exo_s$$n.npz || exit; \
	done

# Refills the result tables. RERUN=NAME first reruns that study or benchmark, and stores it in docs/results.
results: install
	$(if $(RERUN),$(ONE_THREAD) $(BIN)/python -m docs.stored_results $(RERUN))
	$(ONE_THREAD) $(BIN)/python docs/tables.py

docs: install
	$(ONE_THREAD) $(BIN)/python docs/tables.py

# Remakes the lead field that smr_cursor_v0 uses by default.
head: install
	$(BIN)/python -c "from coadapt.signals.head import write_shipped; write_shipped()"

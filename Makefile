PYTHON ?= python3

# Rebuilds the C library in place, for work from a checkout.
.PHONY: lib
lib:
	@mkdir -p build
	@flock build/lib.lock sh -c 'cmake -S runtime/libphonecat -B build/lib -DPHONECAT_PYTHON=ON \
		-DPHONECAT_WERROR=ON -DPython_EXECUTABLE=$$(command -v $(PYTHON)) >/dev/null && \
		cmake --build build/lib -- -s && for name in libphonecat.so _binding.py; do \
		cp build/lib/$$name build/lib/staged && mv build/lib/staged runtime/phonecat/core/$$name; done'

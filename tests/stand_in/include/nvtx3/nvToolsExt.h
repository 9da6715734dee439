// NVTX ranges, which are only counted.
#ifndef HM_TESTS_STAND_IN_NVTOOLSEXT_H
#define HM_TESTS_STAND_IN_NVTOOLSEXT_H

int nvtxRangePushA(const char *name);
int nvtxRangePop();

#endif

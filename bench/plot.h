// A line chart as SVG.
#ifndef HM_BENCH_PLOT_H
#define HM_BENCH_PLOT_H

#include "base/error.h"

enum { PLOT_MOST_POINTS = 64 };

typedef struct plot_series {
    char name[64];
    double points[PLOT_MOST_POINTS][2];
    int count;
    int marked; // the point that gets a ring, counted from 1; or 0
} plot_series;

typedef struct plot {
    const char *title, *labels[2];
    double most[2]; // both axes begin at 0
    const plot_series *series;
    int count;
} plot;

hm_status plot_write(const char *path, const plot *chart, hm_error *error);

#endif

// A line chart as SVG.
#ifndef HM_BENCH_PLOT_H
#define HM_BENCH_PLOT_H

#include "base/error.h"

enum { PLOT_MAX_POINTS = 64 };

typedef struct plot_point {
    double x, y;
} plot_point;

typedef struct plot_series {
    char name[64];
    plot_point points[PLOT_MAX_POINTS];
    int count;
    int marked; // the point that gets a ring, counted from 1; or 0
} plot_series;

// It runs from 0 to `end`.
typedef struct plot_axis {
    const char *label;
    double end;
} plot_axis;

typedef struct plot {
    const char *title;
    plot_axis x, y;
    const plot_series *series;
    int count; // of the series
} plot;

// Writes a chart as an SVG file, with the first series on top. Its texts are not escaped, so they must have no markup.
hm_status plot_write(const char *path, const plot *chart, hm_error *error);

#endif

// A map with what has been worked out about it, as a page or a picture.
#ifndef HM_HOST_PIPELINE_VIEWER_REPORT_H
#define HM_HOST_PIPELINE_VIEWER_REPORT_H

#include "host/analysis/change/differences.h"
#include "host/analysis/inspect/inspection.h"
#include "host/analysis/plan/prior.h"

#define HM_PICTURE_EXTENSIONS "html htm png"

typedef struct hm_speck {
    float at[3];
    uint8_t colour[4];
} hm_speck;

// Coloured points, of one of the page's kinds.
typedef struct hm_dots {
    const char *kind;
    double origin[3], size;
    HM_ARRAY(hm_speck) list;
    bool exhausted;
} hm_dots;

// Each answer may be null.
typedef struct hm_report {
    const char *title;
    const hm_map *map;
    const cJSON *comparison, *plan, *inspection;
    hm_dots dots[3];
} hm_report;

// These write HTML, or PNG for that extension.
hm_status hm_report_map(const char *path, const char *title, const hm_map *map, hm_error *error);
hm_status hm_report_comparison(const char *path, const char *title, const hm_map *map, const hm_differences *found,
                               const cJSON *answer, hm_error *error);
hm_status hm_report_plan(const char *path, const char *title, const hm_map *map, const hm_prior_plan *plan,
                         const cJSON *answer, hm_error *error);
hm_status hm_report_inspection(const char *path, const char *title, const hm_inspection *inspection,
                               const cJSON *answer, hm_error *error);

// picture.c
hm_status hm_draw_plan_view(const char *path, const hm_report *report, hm_error *error);

#endif

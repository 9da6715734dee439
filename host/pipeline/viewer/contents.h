// What a report shows, whether it is written as a page or as a picture.
#ifndef HM_HOST_PIPELINE_VIEWER_CONTENTS_H
#define HM_HOST_PIPELINE_VIEWER_CONTENTS_H

#include "host/core/map/map.h"

typedef struct hm_colour {
    uint8_t red, green, blue;
} hm_colour;

// Okabe and Ito's colours, which are told apart without colour vision too. page/kinds.js has them for the page.
#define HM_COLOUR_EXCEEDING ((hm_colour){213, 94, 0})
#define HM_COLOUR_MISSING ((hm_colour){0, 114, 178})
#define HM_COLOUR_SHIFTED ((hm_colour){230, 159, 0})
#define HM_COLOUR_UNOBSERVED ((hm_colour){204, 121, 167})
#define HM_COLOUR_SEEN ((hm_colour){0, 158, 115})

// A coloured point. page/marks.js reads these bytes as they are.
typedef struct hm_coloured_dot {
    float offset[3]; // from its layer's origin
    hm_colour colour;
    uint8_t padding;
} hm_coloured_dot;

_Static_assert(sizeof(hm_coloured_dot) == 16, "the page reads records of 16 bytes");

// Dots that the page's legend shows and hides together.
typedef struct hm_dot_layer {
    const char *kind; // one of the kinds in page/kinds.js
    double origin[3]; // the first dot's place in the hall, so that survey coordinates keep their precision
    double size;      // the length that a dot stands for
    HM_ARRAY(hm_coloured_dot) dots;
    bool exhausted; // memory ran out, so dots are missing
} hm_dot_layer;

// A comparison has the most layers: exceeding, missing and shifted.
enum { HM_REPORT_DOT_LAYERS = 3 };

typedef struct hm_report_contents {
    const char *title;
    const hm_map *map;
    const cJSON *comparison, *plan, *inspection; // the answers of those commands; each may be null
    hm_dot_layer layers[HM_REPORT_DOT_LAYERS];   // those without dots are not shown
} hm_report_contents;

#endif

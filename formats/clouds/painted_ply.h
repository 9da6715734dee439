// Writing a PLY cloud whose points have a colour and one more property of four bytes.
#ifndef HM_FORMATS_CLOUDS_PAINTED_PLY_H
#define HM_FORMATS_CLOUDS_PAINTED_PLY_H

#include "base/array.h"
#include "formats/io/output.h"

// Set the first two, and leave the rest zero.
typedef struct hm_painted_ply {
    const char *legend, *property; // the second as the header has it: "uint cluster"
    hm_bytes records;
    bool exhausted;
} hm_painted_ply;

// From dark blue at 0 to yellow at 1. Its lightness rises all the way.
void hm_heat_colour(double heat, uint8_t colour[3]);

void hm_painted_ply_add(hm_painted_ply *ply, const double point[3], const uint8_t colour[3], const void *value);
// Frees the records.
hm_status hm_painted_ply_write(hm_painted_ply *ply, const char *path, hm_error *error);

#endif

// Writes a PLY cloud whose points have a colour and one more property of four bytes.
#ifndef HM_FORMATS_CLOUDS_COLOURED_PLY_H
#define HM_FORMATS_CLOUDS_COLOURED_PLY_H

#include "base/array.h"
#include "formats/io/output.h"

// To begin, set `legend` and `property`, which are borrowed, and leave the rest zero.
typedef struct hm_coloured_ply {
    const char *legend;   // What the colours mean. It becomes a comment in the header.
    const char *property; // The extra property's type and name, as a header has them: "uint cluster".
    hm_bytes records;
    bool exhausted; // Memory ran out for a point.
} hm_coloured_ply;

// The colour for a value on a scale from dark blue at 0 through grey to yellow at 1, whose lightness rises all the way.
// Values beyond the scale get the colours of its ends.
void hm_heat_colour(double value, uint8_t colour[3]);

// Appends a point with its red, green and blue, and the four bytes at `value`. If memory runs out,
// hm_coloured_ply_write reports it.
void hm_coloured_ply_add(hm_coloured_ply *ply, const double point[3], const uint8_t colour[3], const void *value);

// Writes the file, and frees the points even after a failure. Messages name the file.
hm_status hm_coloured_ply_write(hm_coloured_ply *ply, const char *path, hm_error *error);

#endif

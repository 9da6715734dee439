// Reads the header of a PLY file, which declares its elements and their properties.
#ifndef HM_FORMATS_CLOUDS_PLY_HEADER_H
#define HM_FORMATS_CLOUDS_PLY_HEADER_H

#include "formats/io/input.h"
#include "formats/io/scalar.h"

typedef enum hm_ply_encoding {
    HM_PLY_UNKNOWN_ENCODING,
    HM_PLY_ASCII,
    HM_PLY_LITTLE_ENDIAN,
    HM_PLY_BIG_ENDIAN
} hm_ply_encoding;

typedef struct hm_ply_property {
    bool is_list;
    hm_scalar_type length_type; // Of the number that a list begins with.
    hm_scalar_type type;        // Of the value, or of each value in a list.
    int axis;                   // 0 to 2 for a scalar named x, y or z, and otherwise -1.
} hm_ply_property;

// A kind of item, such as "vertex" or "face". The file holds all items of one element before those of the next.
typedef struct hm_ply_element {
    bool is_vertex;
    uint64_t count;
    size_t first_property, end_property; // Its range of the header's properties.
} hm_ply_element;

typedef struct hm_ply_header {
    hm_ply_encoding encoding;
    HM_ARRAY(hm_ply_element) elements;
    HM_ARRAY(hm_ply_property) properties;
} hm_ply_header;

// Fills in a zeroed header, and leaves the input at the first item. The caller frees the header, even after a failure.
// Messages do not name the file.
hm_status hm_ply_read_header(hm_input *input, hm_ply_header *header, hm_error *error);

// Frees the header's arrays.
void hm_ply_header_free(hm_ply_header *header);

#endif

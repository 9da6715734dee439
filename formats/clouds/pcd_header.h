// Reads the header of a PCD file, the format of the Point Cloud Library.
#ifndef HM_FORMATS_CLOUDS_PCD_HEADER_H
#define HM_FORMATS_CLOUDS_PCD_HEADER_H

#include "base/geometry.h"
#include "formats/io/input.h"
#include "formats/io/scalar.h"

typedef enum hm_pcd_encoding { HM_PCD_ASCII, HM_PCD_BINARY, HM_PCD_COMPRESSED } hm_pcd_encoding;

// Where the field x, y or z lies among a point's fields.
typedef struct hm_pcd_axis {
    hm_scalar_type type;
    uint32_t offset;     // In bytes from the start of a binary record.
    uint32_t field_size; // In bytes: its SIZE times its COUNT.
    uint32_t column;     // Its index among the values on a line of text.
} hm_pcd_axis;

typedef struct hm_pcd_header {
    hm_pcd_encoding encoding;
    uint64_t points;
    uint32_t step;    // The size of a binary record in bytes.
    uint32_t columns; // The number of values on a line of text.
    hm_pcd_axis axes[3];
    hm_pose viewpoint; // The identity if the header has none.
} hm_pcd_header;

// Whether a file that begins with these bytes is a PCD file.
bool hm_pcd_recognises(const char *start, size_t size);

// Reads the header, and leaves the input at the first byte of the points. Refuses a header without usable fields x, y
// and z. Messages do not name the file.
hm_status hm_pcd_read_header(hm_input *input, hm_pcd_header *header, hm_error *error);

#endif

// The decoders behind hm_image_read.
#ifndef HM_FORMATS_IO_IMAGE_FORMATS_H
#define HM_FORMATS_IO_IMAGE_FORMATS_H

#include "formats/io/cursor.h"
#include "formats/io/image.h"

// Whether a file that begins with these bytes is a PGM image, plain or raw.
bool hm_is_pgm(const char *start, size_t size);

// Decodes a whole PGM file into a zeroed image, whose pixels the caller frees even after a failure.
hm_status hm_pgm_decode(hm_cursor file, hm_image *image, hm_error *error);

// Decodes a whole PNG file into a zeroed image, whose pixels the caller frees even after a failure. Transparency is
// dropped.
hm_status hm_png_decode(hm_cursor file, hm_image *image, hm_error *error);

#endif

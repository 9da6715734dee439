// Images: PNG through libpng, and PGM. Messages do not name the file.
#ifndef HM_FORMATS_IO_IMAGE_H
#define HM_FORMATS_IO_IMAGE_H

#include "formats/io/input.h"

enum { HM_MAX_PIXELS = 1 << 28 };

// Row by row from the top. A colour pixel is the mean of its channels.
typedef struct hm_image {
    size_t width, height;
    unsigned white;
    bool is_grey;
    HM_ARRAY(uint16_t) pixels;
} hm_image;

bool hm_is_png(const char *start, size_t size);

// Fills in a zeroed image, whose pixels the caller frees even on failure.
hm_status hm_image_read(hm_input *input, hm_image *image, hm_error *error);
// Rows of red, green and blue bytes. Its messages do name the file.
hm_status hm_png_write(const char *path, const void *pixels, size_t width, size_t height, hm_error *error);

#endif

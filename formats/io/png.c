// Decodes and encodes PNG images through libpng.
#include <png.h>

#include "formats/io/decompress.h"
#include "formats/io/image_formats.h"
#include "formats/io/output.h"

// An encoded image is given a byte more for each pixel than its three channels take, and room for its chunks' headers.
enum { ENCODED_BYTES_PER_PIXEL = 4, ENCODED_OVERHEAD_BYTES = 4096 };

// What libpng's callbacks need, and what must be freed after it has jumped out of a call.
typedef struct png_decoder {
    hm_cursor file;
    hm_bytes rows;
    hm_error *error;
} png_decoder;

bool hm_is_png(const char *start, size_t size) {
    return hm_starts_with(start, size, "\x89PNG");
}

static void on_error(png_structp png, const char *message) {
    const png_decoder *decoder = png_get_error_ptr(png);
    hm_error_set(decoder->error, "its PNG data is damaged or too large: %s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message) {
    (void)png;
    (void)message;
}

static void on_read(png_structp png, png_bytep bytes, size_t size) {
    png_decoder *decoder = png_get_io_ptr(png);
    const hm_cursor taken = hm_take(&decoder->file, size);
    if (taken.overran) {
        png_error(png, "the file is cut short");
    }
    memcpy(bytes, taken.at, size);
}

// Refuses a size that the file cannot hold, before any memory is taken for it.
static void read_header(png_structp png, png_infop info, size_t file_bytes, hm_image *image) {
    png_read_info(png, info);
    image->width = png_get_image_width(png, info);
    image->height = png_get_image_height(png, info);
    image->is_grey = !(png_get_color_type(png, info) & PNG_COLOR_MASK_COLOR);

    const size_t min_file_bytes = png_get_rowbytes(png, info) * image->height / HM_MAX_DEFLATE_EXPANSION;
    if (image->width * image->height > HM_MAX_PIXELS || min_file_bytes > file_bytes) {
        png_error(png, "its size is more than the file can hold");
    }
}

static void average_channels(hm_cursor samples, size_t channels, size_t sample_bytes, hm_image *image) {
    for (size_t i = 0; i < image->pixels.count; i++) {
        uint64_t sum = hm_take_uint(&samples, sample_bytes);
        for (size_t channel = 1; channel < channels; channel++) {
            sum += hm_take_uint(&samples, sample_bytes);
        }
        image->pixels.items[i] = (uint16_t)(channels > 1 ? sum / channels : sum);
    }
}

// On any error, libpng leaves this function by longjmp.
static void decode(png_structp png, png_infop info, png_decoder *decoder, hm_image *image) {
    png_set_read_fn(png, decoder, on_read);
    read_header(png, info, decoder->file.left, image);

    // Ask for grey or RGB samples of 8 or 16 bits, in little-endian order.
    png_set_expand(png);
    png_set_strip_alpha(png);
    png_set_swap(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);

    const size_t row_bytes = png_get_rowbytes(png, info);
    const size_t channels = png_get_channels(png, info);
    const size_t sample_bytes = png_get_bit_depth(png, info) / 8U;
    if (!hm_array_resize(&decoder->rows, row_bytes * image->height) ||
        !hm_array_resize(&image->pixels, image->width * image->height)) {
        png_error(png, "there is no memory for it");
    }

    for (int pass = 0; pass < passes; pass++) {
        for (size_t row = 0; row < image->height; row++) {
            png_read_row(png, (png_bytep)decoder->rows.items + row * row_bytes, NULL);
        }
    }
    png_read_end(png, NULL);

    image->white = sample_bytes == 2 ? UINT16_MAX : UINT8_MAX;
    average_channels(hm_cursor_over(decoder->rows.items, decoder->rows.count), channels, sample_bytes, image);
}

// The jump lands in a function of its own, which has no variables that it could clobber.
static hm_status decode_catching(png_structp png, png_infop info, png_decoder *decoder, hm_image *image) {
    if (setjmp(png_jmpbuf(png))) {
        return HM_ERROR_INPUT; // on_error has set the message.
    }
    decode(png, info, decoder, image);
    return HM_OK;
}

hm_status hm_png_decode(hm_cursor file, hm_image *image, hm_error *error) {
    png_decoder decoder = {.file = file, .error = error};
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, &decoder, on_error, on_warning);
    HM_TRY_ALLOC(png, error);
    png_infop info = png_create_info_struct(png);
    if (!info) {
        png_destroy_read_struct(&png, NULL, NULL);
        return hm_fail_memory(error);
    }

    const hm_status status = decode_catching(png, info, &decoder, image);
    png_destroy_read_struct(&png, &info, NULL);
    hm_array_free(&decoder.rows);
    return status;
}

hm_status hm_png_write(const char *path, const void *pixels, size_t width, size_t height, hm_error *error) {
    png_alloc_size_t size = ENCODED_BYTES_PER_PIXEL * width * height + ENCODED_OVERHEAD_BYTES;
    void *encoded = malloc(size);
    HM_TRY_ALLOC(encoded, error);

    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_RGB};
    if (!png_image_write_to_memory(&image, encoded, &size, 0, pixels, 0, NULL)) {
        free(encoded);
        return hm_fail_memory(error);
    }

    const hm_status status = hm_write_file(path, &(hm_span){encoded, size}, 1, error);
    free(encoded);
    return status;
}

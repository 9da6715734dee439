// Draws axes, lines and a legend, in colours that are told apart without colour vision too.
#include "bench/plot.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/array.h"
#include "formats/io/output.h"

// The area inside the axes, in the picture's pixels. The legend is to the right of it.
enum { LEFT = 60, TOP = 40, WIDTH = 480, HEIGHT = 340 };
enum { TICKS = 5, LEGEND_ROW_HEIGHT = 20 };

static void draw_axes(FILE *svg, const plot *chart) {
    for (int tick = 0; tick <= TICKS; tick++) {
        const int x = LEFT + WIDTH * tick / TICKS;
        const int y = TOP + HEIGHT - HEIGHT * tick / TICKS;
        fprintf(svg, "<path d='M%d %dv%dM%d %dh%d' stroke='#ddd'/>", x, TOP, HEIGHT, LEFT, y, WIDTH);
        fprintf(svg, "<text x='%d' y='%d' text-anchor='middle'>%g</text>", x, TOP + HEIGHT + 18,
                chart->x.end * tick / TICKS);
        fprintf(svg, "<text x='%d' y='%d' text-anchor='end'>%g</text>\n", LEFT - 8, y + 4, chart->y.end * tick / TICKS);
    }

    fprintf(svg, "<text x='%d' y='22' font-weight='bold'>%s</text>\n", LEFT, chart->title);
    fprintf(svg, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", LEFT + WIDTH / 2, TOP + HEIGHT + 40,
            chart->x.label);
    fprintf(svg, "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>%s</text>\n", TOP + HEIGHT / 2,
            chart->y.label);
}

static plot_point pixel_of(const plot *chart, plot_point point) {
    return (plot_point){LEFT + WIDTH * point.x / chart->x.end, TOP + HEIGHT - HEIGHT * point.y / chart->y.end};
}

// Draws a series' line, and its row of the legend.
static void draw_series(FILE *svg, const plot *chart, int index) {
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#555",    "#aaa"};
    const plot_series *series = &chart->series[index];
    const char *colour = colours[(size_t)index % HM_COUNT_OF(colours)];
    fprintf(svg, "<g stroke='%s' stroke-width='2' fill='%s'>", colour, colour);

    for (int i = 0; i < series->count; i++) {
        const plot_point from = pixel_of(chart, series->points[i > 0 ? i - 1 : 0]);
        const plot_point to = pixel_of(chart, series->points[i]);
        const char *style = i + 1 == series->marked ? "r='7' fill='none'" : "r='1.5'";
        fprintf(svg, "<path d='M%.1f %.1fL%.1f %.1f'/>", from.x, from.y, to.x, to.y);
        fprintf(svg, "<circle cx='%.1f' cy='%.1f' %s/>", to.x, to.y, style);
    }

    const int row = TOP + LEGEND_ROW_HEIGHT / 2 + LEGEND_ROW_HEIGHT * index;
    fprintf(svg, "<path d='M%d %dh20'/></g><text x='%d' y='%d'>%s</text>\n", LEFT + WIDTH + 16, row, LEFT + WIDTH + 42,
            row + 4, series->name);
}

static void draw_chart(FILE *svg, const plot *chart) {
    fputs("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 800 435' font-family='sans-serif' font-size='13'>\n"
          "<rect width='800' height='435' fill='white'/>\n",
          svg);
    draw_axes(svg, chart);
    for (int i = chart->count - 1; i >= 0; i--) {
        draw_series(svg, chart, i);
    }
    fputs("</svg>\n", svg);
}

hm_status plot_write(const char *path, const plot *chart, hm_error *error) {
    char *text = NULL;
    size_t size = 0;
    FILE *svg = open_memstream(&text, &size);
    HM_TRY_ALLOC(svg, error);

    draw_chart(svg, chart);
    if (fclose(svg) != 0) {
        free(text);
        return hm_fail_memory(error);
    }

    const hm_status status = hm_write_file(path, &(hm_span){text, size}, 1, error);
    free(text);
    return status;
}

// Draws axes, lines and a legend, in colours that are told apart without colour vision too.
#include "bench/plot.h"

#include <stdio.h>
#include <stdlib.h>

#include "formats/io/output.h"

enum { LEFT = 60, TOP = 40, WIDTH = 480, HEIGHT = 340, TICKS = 5 };

static void draw_axes(FILE *svg, const plot *chart) {
    for (int tick = 0; tick <= TICKS; tick++) {
        const int x = LEFT + WIDTH * tick / TICKS, y = TOP + HEIGHT - HEIGHT * tick / TICKS;
        fprintf(svg, "<path d='M%d %dv%dM%d %dh%d' stroke='#ddd'/>", x, TOP, HEIGHT, LEFT, y, WIDTH);
        fprintf(svg, "<text x='%d' y='%d' text-anchor='middle'>%g</text>", x, TOP + HEIGHT + 18,
                chart->most[0] * tick / TICKS);
        fprintf(svg, "<text x='%d' y='%d' text-anchor='end'>%g</text>\n", LEFT - 8, y + 4,
                chart->most[1] * tick / TICKS);
    }
    fprintf(svg, "<text x='%d' y='22' font-weight='bold'>%s</text>\n", LEFT, chart->title);
    fprintf(svg, "<text x='%d' y='%d' text-anchor='middle'>%s</text>\n", LEFT + WIDTH / 2, TOP + HEIGHT + 40,
            chart->labels[0]);
    fprintf(svg, "<text transform='translate(18 %d) rotate(-90)' text-anchor='middle'>%s</text>\n", TOP + HEIGHT / 2,
            chart->labels[1]);
}

static void draw_series(FILE *svg, const plot *chart, int index) {
    static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#555",    "#aaa"};
    const plot_series *series = &chart->series[index];
    const char *colour = colours[index % 8];
    double last[2] = {0};
    fprintf(svg, "<g stroke='%s' stroke-width='2' fill='%s'>", colour, colour);
    for (int i = 0; i < series->count; i++) {
        const double x = LEFT + WIDTH * series->points[i][0] / chart->most[0],
                     y = TOP + HEIGHT - HEIGHT * series->points[i][1] / chart->most[1];
        fprintf(svg, "<path d='M%.1f %.1fL%.1f %.1f'/><circle cx='%.1f' cy='%.1f' %s/>", i ? last[0] : x,
                i ? last[1] : y, x, y, x, y, i + 1 == series->marked ? "r='7' fill='none'" : "r='1.5'");
        last[0] = x;
        last[1] = y;
    }
    const int row = TOP + 10 + 20 * index;
    fprintf(svg, "<path d='M%d %dh20'/></g><text x='%d' y='%d'>%s</text>\n", LEFT + WIDTH + 16, row, LEFT + WIDTH + 42,
            row + 4, series->name);
}

hm_status plot_write(const char *path, const plot *chart, hm_error *error) {
    char *text = NULL;
    size_t size = 0;
    FILE *svg = open_memstream(&text, &size);
    if (!svg) {
        return hm_fail_memory(error);
    }
    fputs("<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 800 435' font-family='sans-serif' font-size='13'>\n"
          "<rect width='800' height='435' fill='white'/>\n",
          svg);
    draw_axes(svg, chart);
    for (int i = chart->count - 1; i >= 0; i--) {
        draw_series(svg, chart, i);
    }
    fputs("</svg>\n", svg);
    const hm_status status =
        fclose(svg) == 0 ? hm_write_file(path, &(hm_span){text, size}, 1, error) : hm_fail_memory(error);
    free(text);
    return status;
}

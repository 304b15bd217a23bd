package dev.druzy.e2e.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A Markdown table with aligned columns. */
final class Table {
  private final List<List<String>> rows = new ArrayList<>();

  Table(Object... headings) {
    row(headings);
  }

  Table row(Object... cells) {
    rows.add(Stream.of(cells).map(cell -> cell instanceof Long || cell instanceof Integer
        ? String.format(Locale.ROOT, "%,d", cell) : cell.toString()).toList());
    return this;
  }

  void print() {
    int[] widths = IntStream.range(0, rows.get(0).size())
        .map(column -> rows.stream().mapToInt(row -> row.get(column).length()).max().orElseThrow()).toArray();
    List<List<String>> lines = new ArrayList<>(rows);
    lines.add(1, IntStream.of(widths).mapToObj("-"::repeat).toList());
    System.out.println();
    for (List<String> line : lines) {
      System.out.println(IntStream.range(0, widths.length)
          .mapToObj(column -> line.get(column) + " ".repeat(widths[column] - line.get(column).length()))
          .collect(Collectors.joining(" | ", "| ", " |")));
    }
    System.out.println();
  }
}

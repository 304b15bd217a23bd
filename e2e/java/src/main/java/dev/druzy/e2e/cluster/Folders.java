package dev.druzy.e2e.cluster;

import java.io.File;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Whole folders, whose files may come and go meanwhile. */
public final class Folders {
  private Folders() {}

  public static long bytes(Path folder) {
    return tree(folder.toFile()).filter(File::isFile).mapToLong(File::length).sum();
  }

  static void delete(Path folder) {
    tree(folder.toFile()).forEach(File::delete);
  }

  /** A folder comes after what it holds. */
  private static Stream<File> tree(File root) {
    File[] children = root.listFiles();
    return Stream.concat(children == null ? Stream.empty() : Stream.of(children).flatMap(Folders::tree),
        Stream.of(root));
  }
}

def rows_read(node, table):
    """Rows that the scans in an `EXPLAIN (ANALYZE, FORMAT JSON)` plan took from a table."""
    read = sum(rows_read(child, table) for child in node.get("Plans", ()))
    if node.get("Relation Name") == table and "Scan" in node["Node Type"]:
        read += (node["Actual Rows"] + node.get("Rows Removed by Filter", 0)) * node["Actual Loops"]
    return read

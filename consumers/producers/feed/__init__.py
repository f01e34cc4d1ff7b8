"""`spillback feed`: from an agency's snapshots to the input topics.

A URL's replies are saved in a folder as they come, so that an outage of Kafka loses none. Each snapshot
there, or in a watched folder, is read like any file. What is new is sent, Kafka acknowledges it, and only
then is the checkpoint written. After a crash, the same snapshot gives the same messages again.
"""
